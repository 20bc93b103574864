/* Declares every x86 intrinsic that a kernel uses. */
#include <immintrin.h>

/* Before version 19, clang-cl declares only those that the whole file is compiled for. */
#if defined(_MSC_VER) && defined(__clang__) && __clang_major__ < 19
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#include <avx512fintrin.h>
#include <avx512bwintrin.h>
#include <avx512dqintrin.h>
#include <avx512vlintrin.h>
#include <avx512vlbwintrin.h>
#include <avx512vnniintrin.h>
#endif
