# Each source file is a program of that name.

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  warpkit_add_program(${name} "${source}")
endforeach()
