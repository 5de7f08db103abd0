// Lets a project compile the parts that depend on no model once, and not with every model.
//
// Such a part is a template with a dummy parameter, and its entries are not inlined. Under
// WARPKIT_COMPILED_ONCE the compiler is told that an instance exists elsewhere, so it makes none;
// under WARPKIT_COMPILE_HERE it makes that one.
#pragma once

#if defined(WARPKIT_COMPILE_HERE)
#define WARPKIT_DETAIL_ONCE(...) template __VA_ARGS__
#elif defined(WARPKIT_COMPILED_ONCE)
#define WARPKIT_DETAIL_ONCE(...) extern template __VA_ARGS__
#else
#define WARPKIT_DETAIL_ONCE(...) static_assert(true)
#endif
