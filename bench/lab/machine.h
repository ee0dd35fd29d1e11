#ifndef BENCH_LAB_MACHINE_H
#define BENCH_LAB_MACHINE_H

/* The processor, the cores and the kernel. */
const char *machine_text(void);

#endif
