/* The process's handlers for SIGSEGV and SIGBUS. A fault in a registered range goes to its owner;
   any other goes to whoever handled the signal before, as if we were not there. */
#ifndef ELDER_FRAMEWORK_TRAPS_FAULTS_H
#define ELDER_FRAMEWORK_TRAPS_FAULTS_H

#include "framework/base/object.h"

#include <signal.h>

/* Runs in the signal handler. True if the access may now be tried again. */
typedef bool fault_owner(elder_heap *heap, const elder_value *word);

/* Null if memory ran out. */
struct fault_site *faults_register(elder_heap *heap, struct range range, fault_owner *owner);
/* Where ranges overlap, this site's owner is asked first, and the others only if it declines. */
void faults_prefer(struct fault_site *site);
/* No thread may be faulting in it. Does nothing with null. */
void faults_unregister(struct fault_site *site);

/* Installs our handler, or installs it again if the host has since put in its own. */
bool faults_catch(int number);
/* A fault whose signal is blocked kills the process, so a thread that may trap must unblock both.
   Returns the mask that it had. */
sigset_t faults_unblock(void);

#endif
