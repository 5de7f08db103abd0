// Opens each header that a program includes. It sets aside the macros of <windows.h>, Qt and X11
// that bear our names; leave.inc gives them back.
#if !defined(__cpp_exceptions)
#error "warpkit reports errors as exceptions: compile the files that include it without -fno-exceptions."
#include <warpkit/stops here without exceptions>  // fatal, so that no other errors follow
#endif

#pragma push_macro("min")
#undef min
#pragma push_macro("max")
#undef max
#pragma push_macro("near")
#undef near
#pragma push_macro("far")
#undef far
#pragma push_macro("small")
#undef small
#pragma push_macro("emit")
#undef emit
#pragma push_macro("signals")
#undef signals
#pragma push_macro("slots")
#undef slots
#pragma push_macro("foreach")
#undef foreach
#pragma push_macro("forever")
#undef forever
#pragma push_macro("None")
#undef None
