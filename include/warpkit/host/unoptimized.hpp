// GCC 12 does not optimize what is defined between these two macros. They are for code that runs
// once and for a moment, such as the command line and the report. Optimizing that would add a tenth
// to the time that a program takes to compile. program/shell.ipp says which code that is.
//
// Other versions optimize it as usual. GCC 16 would also leave unoptimized the implicit destructors
// of standard types that such code uses first, and a model shares those.
#pragma once

#if defined(__clang__) || __GNUC__ != 12
#define WARPKIT_DETAIL_BEGIN_UNOPTIMIZED
#define WARPKIT_DETAIL_END_UNOPTIMIZED
#else
#define WARPKIT_DETAIL_BEGIN_UNOPTIMIZED _Pragma("GCC push_options") _Pragma("GCC optimize(\"O0\")")
#define WARPKIT_DETAIL_END_UNOPTIMIZED _Pragma("GCC pop_options")
#endif
