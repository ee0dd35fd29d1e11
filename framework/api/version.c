/* Tells a program which version of the library it runs with. */
#include <elder/version.h>

int elder_version(void)
{
    return ELDER_VERSION;
}

const char *elder_version_string(void)
{
    return ELDER_VERSION_STRING;
}
