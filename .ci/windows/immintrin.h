/* SIMDe's imitation of the intrinsics. Its vectors are unions, which like MSVC's have no operators
 * and no casts. */
#define SIMDE_NO_NATIVE
#define SIMDE_NO_VECTOR
#define SIMDE_ENABLE_NATIVE_ALIASES

#include <simde/hedley.h>
#undef HEDLEY_HAS_BUILTIN /* or SIMDe itself would use GCC's vectors */
#define HEDLEY_HAS_BUILTIN(name) 0

#include <simde/x86/avx2.h>
#define _mm_popcnt_u64 __builtin_popcountll
