// Lets a project compile the shell, which depends on no model, once and not with every model.
//
// A header declares the shell's functions with WARPKIT_DETAIL_SHELL, and an .ipp file has their
// bodies. By default those are inline and included. Under WARPKIT_COMPILED_ONCE they are left out,
// except from a file that defines WARPKIT_COMPILE_HERE.
#pragma once

#if defined(WARPKIT_COMPILED_ONCE) || defined(WARPKIT_COMPILE_HERE)
#define WARPKIT_DETAIL_SHELL
#else
#define WARPKIT_DETAIL_SHELL inline
#endif

#if defined(WARPKIT_COMPILE_HERE) || !defined(WARPKIT_COMPILED_ONCE)
#define WARPKIT_DETAIL_INCLUDE_BODIES
#endif
