/* A model is checked as the code is, with $FLAW unset, and then once with each of its flaws put
   in. Reading the choice at run time lets one verifier serve for all. */
c_decl { \#include <stdlib.h>
}

byte flaw;

inline choose_flaw()
{
    c_code { now.flaw = getenv("FLAW") ? atoi(getenv("FLAW")) : 0; }
}
