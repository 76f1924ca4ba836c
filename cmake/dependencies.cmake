# Finds the libraries. Defines raspen_dealii, which has what a compiler needs for deal.II's headers,
# and raspen_libraries, which only the library itself uses. Sets `flavour` and `other_flavour` to
# those of deal.II, DEBUG or RELEASE; the second is empty if deal.II has only one.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
endif()

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "deal.II 9.4 or later was not found. Pass -DDEAL_II_DIR=/its/prefix.")
endif()
foreach(feature MPI P4EST TRILINOS METIS ZLIB)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks DEAL_II_WITH_${feature}.")
  endif()
endforeach()
include(${DEAL_II_TARGET_CONFIG})

if(CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug"
   OR NOT DEAL_II_BUILD_TYPE MATCHES "Release")
  set(flavour DEBUG)
else()
  set(flavour RELEASE)
endif()
set(other_flavour ${DEAL_II_BUILD_TYPES})
list(REMOVE_ITEM other_flavour ${flavour})

# deal.II's own macro would append its -O2 to our flags, so its parts are taken one by one. Its
# headers insist on the instruction sets that it was built with.
separate_arguments(instruction_sets UNIX_COMMAND "${DEAL_II_CXX_FLAGS}")
list(FILTER instruction_sets INCLUDE REGEX "^-m")
add_library(raspen_dealii INTERFACE)
target_compile_features(raspen_dealii INTERFACE cxx_std_17)
target_compile_options(raspen_dealii INTERFACE ${instruction_sets})
target_include_directories(raspen_dealii SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_definitions(raspen_dealii INTERFACE ${DEAL_II_USER_DEFINITIONS} OMPI_SKIP_MPICXX)

find_package(Threads REQUIRED)
add_library(raspen_libraries INTERFACE)
target_link_libraries(raspen_libraries INTERFACE Threads::Threads ${CMAKE_DL_LIBS})

# Uses a library that deal.II does not bring, and sets `found`.
function(raspen_use name header)
  set(hints ${ARGN} ${DEAL_II_PATH})
  find_path(RASPEN_${name}_INCLUDE_DIR ${header}
    HINTS ${hints} ${DEAL_II_INCLUDE_DIRS} PATH_SUFFIXES include include/suitesparse suitesparse)
  find_library(RASPEN_${name}_LIBRARY ${name} HINTS ${hints} PATH_SUFFIXES lib lib64)
  set(found FALSE PARENT_SCOPE)
  if(RASPEN_${name}_INCLUDE_DIR AND RASPEN_${name}_LIBRARY)
    target_include_directories(raspen_libraries SYSTEM INTERFACE ${RASPEN_${name}_INCLUDE_DIR})
    target_link_libraries(raspen_libraries INTERFACE ${RASPEN_${name}_LIBRARY})
    set(found TRUE PARENT_SCOPE)
  endif()
endfunction()

# Sets `found` if deal.II's Trilinos has packages with all these headers.
function(raspen_find_in_trilinos)
  set(found TRUE PARENT_SCOPE)
  foreach(header IN LISTS ARGN)
    find_file(RASPEN_${header} ${header} HINTS ${DEAL_II_INCLUDE_DIRS} PATH_SUFFIXES trilinos)
    mark_as_advanced(RASPEN_${header})
    if(NOT RASPEN_${header})
      set(found FALSE PARENT_SCOPE)
    endif()
  endforeach()
endfunction()

# Tells the code of an optional library, or the user of its lack.
function(raspen_optional name lost)
  if(found)
    target_compile_definitions(raspen_libraries INTERFACE RASPEN_WITH_${name})
  else()
    message(STATUS "raspen is built without ${name}, so ${lost}")
  endif()
  set(with_${name} ${found} PARENT_SCOPE)
endfunction()

foreach(name klu cholmod umfpack)
  raspen_use(${name} ${name}.h ${SUITESPARSE_DIR} $ENV{SUITESPARSE_DIR})
  if(NOT found)
    message(FATAL_ERROR "SuiteSparse's ${name} was not found. Pass -DSUITESPARSE_DIR=/its/prefix.")
  endif()
endforeach()

raspen_find_in_trilinos(BelosPseudoBlockGmresIter.hpp)
if(NOT found)
  message(FATAL_ERROR "The Trilinos of the deal.II in ${DEAL_II_PATH} lacks Belos.")
endif()

set(found FALSE)
if(RASPEN_ML)
  raspen_find_in_trilinos(ml_MultiLevelPreconditioner.h Ifpack_IC.h EpetraExt_MatrixMatrix.h)
endif()
raspen_optional(ML "it refuses the preconditioners amg and ic")

# DEAL_II_WITH_GMSH stands only for the executable.
set(found FALSE)
if(RASPEN_GMSH)
  raspen_use(gmsh gmsh.h ${GMSH_DIR} $ENV{GMSH_DIR})
endif()
raspen_optional(GMSH "it refuses .msh files")

set(found FALSE)
if(RASPEN_MUMPS)
  raspen_use(dmumps dmumps_c.h ${MUMPS_DIR} $ENV{MUMPS_DIR})
endif()
raspen_optional(MUMPS "the direct solver gathers the matrix on one rank")

# Both are headers alone.
set(found FALSE)
if(RASPEN_SPECTRA)
  find_path(RASPEN_spectra_INCLUDE_DIR Spectra/SymGEigsSolver.h HINTS ${SPECTRA_DIR} $ENV{SPECTRA_DIR} PATH_SUFFIXES include)
  find_path(RASPEN_eigen_INCLUDE_DIR Eigen/Core HINTS ${EIGEN_DIR} $ENV{EIGEN_DIR} PATH_SUFFIXES eigen3 include/eigen3)
  if(RASPEN_spectra_INCLUDE_DIR AND RASPEN_eigen_INCLUDE_DIR)
    target_include_directories(raspen_libraries SYSTEM INTERFACE ${RASPEN_spectra_INCLUDE_DIR} ${RASPEN_eigen_INCLUDE_DIR})
    set(found TRUE)
  endif()
endif()
raspen_optional(SPECTRA "it refuses the coarse space geneo")

set(found ${DEAL_II_WITH_TBB})
if(NOT found)
  raspen_use(tbb tbb/task_arena.h ${TBB_DIR} $ENV{TBB_DIR})
endif()
raspen_optional(TBB "each rank has one thread")
