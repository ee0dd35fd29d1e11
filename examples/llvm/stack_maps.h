/* Finding the roots of frames that LLVM compiled with statepoints, on x86-64. */
#ifndef EXAMPLES_LLVM_STACK_MAPS_H
#define EXAMPLES_LLVM_STACK_MAPS_H

#include <elder.h>

/* False if they have a form that this does not know, or memory ran out. */
bool read_stack_maps(void);
/* Its context is the address of the stack pointer with which compiled code called the runtime. It
   goes up the stack as far as the first frame that has no map. */
elder_root_scanner scan_frames;

#endif
