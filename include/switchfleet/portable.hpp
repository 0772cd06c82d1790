#pragma once

// SWITCHFLEET_HD marks a function that both the CPU and CUDA kernels call.
// SWITCHFLEET_ANY_TEAM lets such a template drive a team of threads that exists on only one of the two.
#ifdef __CUDACC__
#define SWITCHFLEET_HD __host__ __device__
#define SWITCHFLEET_ANY_TEAM _Pragma("nv_exec_check_disable")
#else
#define SWITCHFLEET_HD
#define SWITCHFLEET_ANY_TEAM
#endif
