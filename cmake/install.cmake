# Installation, the package for find_package(raspen), and CPack's .deb.

include(CMakePackageConfigHelpers)

file(RELATIVE_PATH library_from_program /${CMAKE_INSTALL_BINDIR} /${CMAKE_INSTALL_LIBDIR})
set_target_properties(raspen PROPERTIES INSTALL_RPATH "$ORIGIN/${library_from_program}" EXPORT_NAME program)
set_target_properties(raspen PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS raspen ${libraries} raspen_interface raspen_vectorize raspen_dealii EXPORT raspen)
install(DIRECTORY include/raspen TYPE INCLUDE)
install(DIRECTORY prm examples DESTINATION ${CMAKE_INSTALL_DATADIR}/raspen)
install(DIRECTORY doc TYPE DOC)
install(FILES README.md CITATION.cff TYPE DOC)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/raspen)
install(EXPORT raspen NAMESPACE raspen:: FILE raspenTargets.cmake DESTINATION ${package_directory})
configure_package_config_file(cmake/raspenConfig.cmake.in raspenConfig.cmake
  INSTALL_DESTINATION ${package_directory} NO_SET_AND_CHECK_MACRO)
write_basic_package_version_file(raspenConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/raspenConfig.cmake ${PROJECT_BINARY_DIR}/raspenConfigVersion.cmake
  DESTINATION ${package_directory})

# With this beside those two files, the build tree is a package too.
export(EXPORT raspen NAMESPACE raspen:: FILE raspenTargets.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The developers of raspen")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, libopenblas0-pthread")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libdeal.ii-dev, cmake, g++, lld")
set(CPACK_STRIP_FILES ON)
include(CPack)

find_package(Doxygen QUIET)
if(DOXYGEN_FOUND)
  set(DOXYGEN_EXTRACT_ALL YES)
  set(DOXYGEN_EXCLUDE_PATTERNS */internal/*)
  set(DOXYGEN_EXCLUDE_SYMBOLS internal dealii)
  set(DOXYGEN_HAVE_DOT NO)
  set(DOXYGEN_JAVADOC_AUTOBRIEF YES)
  set(DOXYGEN_OUTPUT_DIRECTORY api)
  set(DOXYGEN_QUIET YES)
  set(DOXYGEN_STRIP_FROM_INC_PATH include)
  set(DOXYGEN_STRIP_FROM_PATH include)
  doxygen_add_docs(api include)
endif()
