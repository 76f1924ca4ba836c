# Finds the libraries. Defines raspen_dealii, which users of raspen need too, and raspen_libraries.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
endif()

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "deal.II 9.4 or later was not found. Pass -DDEAL_II_DIR=/its/prefix.")
endif()
foreach(feature GMSH MPI P4EST TRILINOS METIS ZLIB)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks DEAL_II_WITH_${feature}.")
  endif()
endforeach()

# deal.II's own macro would append its -O2 to our flags, so its parts are taken one by one.
if(CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug"
   OR NOT DEAL_II_BUILD_TYPE MATCHES "Release")
  set(flavour DEBUG)
else()
  set(flavour RELEASE)
endif()
include(${DEAL_II_TARGET_CONFIG})
add_library(raspen_dealii INTERFACE)
target_include_directories(raspen_dealii SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_link_libraries(raspen_dealii INTERFACE ${DEAL_II_TARGET_${flavour}})
target_compile_definitions(raspen_dealii INTERFACE
  ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${flavour}} OMPI_SKIP_MPICXX)

find_package(Threads REQUIRED)
add_library(raspen_libraries INTERFACE)
target_link_libraries(raspen_libraries INTERFACE Threads::Threads ${CMAKE_DL_LIBS})

set(hints ${SUITESPARSE_DIR} $ENV{SUITESPARSE_DIR})
foreach(name klu cholmod umfpack)
  find_path(RASPEN_${name}_INCLUDE_DIR ${name}.h
    HINTS ${hints} ${DEAL_II_INCLUDE_DIRS} PATH_SUFFIXES include include/suitesparse suitesparse)
  find_library(RASPEN_${name}_LIBRARY ${name} HINTS ${hints} PATH_SUFFIXES lib lib64)
  if(NOT RASPEN_${name}_INCLUDE_DIR OR NOT RASPEN_${name}_LIBRARY)
    message(FATAL_ERROR "SuiteSparse's ${name} was not found. Pass -DSUITESPARSE_DIR=/its/prefix.")
  endif()
  target_include_directories(raspen_libraries SYSTEM INTERFACE ${RASPEN_${name}_INCLUDE_DIR})
  target_link_libraries(raspen_libraries INTERFACE ${RASPEN_${name}_LIBRARY})
endforeach()
