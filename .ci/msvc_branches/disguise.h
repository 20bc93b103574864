/* The system's headers need to know that this is GCC, so they are read before it changes its name. */
#define _GNU_SOURCE
#include <immintrin.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#undef _GNU_SOURCE
#undef __GNUC__
#undef __clang__
#define _MSC_VER 1930
#define _M_X64 100
#define __forceinline inline __attribute__((always_inline))
