# Installs the headers with a CMake package and a pkg-config file, and packs them with CPack.
# Nothing is compiled yet, so all of it is relocatable and the same on every architecture.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(cmake_destination "${CMAKE_INSTALL_DATADIR}/cmake/warpkit")
set(pc_destination "${CMAKE_INSTALL_DATADIR}/pkgconfig")

install(DIRECTORY include/warpkit TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs TYPE DOC OPTIONAL)

install(TARGETS warpkit EXPORT warpkit INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT warpkit
  NAMESPACE warpkit:: FILE warpkit-targets.cmake DESTINATION "${cmake_destination}")
write_basic_package_version_file(warpkit-config-version.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
install(FILES cmake/warpkit-config.cmake cmake/warpkit-compiled.cmake
  "${PROJECT_BINARY_DIR}/warpkit-config-version.cmake"
  DESTINATION "${cmake_destination}")

cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_INCLUDEDIR
  BASE_DIRECTORY "${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig" OUTPUT_VARIABLE pc_to_include)
configure_file(cmake/warpkit.pc.in warpkit.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/warpkit.pc" DESTINATION "${pc_destination}")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  find_program(WARPKIT_DPKG dpkg)
  if(WARPKIT_DPKG)
    list(APPEND CPACK_GENERATOR DEB)
  endif()
  set(CPACK_PACKAGE_FILE_NAME "warpkit-${PROJECT_VERSION}")
  set(CPACK_PACKAGE_CONTACT "the warpkit authors")
  set(CPACK_PACKAGE_DESCRIPTION
    "Runs a model sequentially, on threads or on MPI ranks, with the same result.")
  set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
  set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/" "^${PROJECT_SOURCE_DIR}/build/")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_NAME libwarpkit-dev)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libboost-dev (>= 1.74)")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "mpi-default-dev, libcli11-dev, libcereal-dev, libmetis-dev")
  include(CPack)
endif()
