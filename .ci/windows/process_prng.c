/* Wine 8 has no bcryptprimitives.dll, from which Rust's standard library, and so polars, imports
 * this source of random bytes. */
#include <windows.h>

#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
    return RtlGenRandom(bytes, (ULONG)count);
}
