cmake_minimum_required(VERSION 3.18)
project(raspen VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Nonlinear PDEs by finite elements and nonlinear domain decomposition")

# Under FetchContent, only the library and the program are built.
string(COMPARE EQUAL "${PROJECT_SOURCE_DIR}" "${CMAKE_SOURCE_DIR}" is_top_level)

option(RASPEN_NATIVE "Optimise for the processor of this machine" ON)
option(RASPEN_GMSH "Use Gmsh's library, if it is found" ON)
option(RASPEN_ML "Use Trilinos' ML and Ifpack, if they are found" ON)
option(RASPEN_SPECTRA "Use Spectra 1 and Eigen, if they are found" ON)
option(RASPEN_MUMPS "Use MUMPS 5.3 or later, if it is found" ON)
option(RASPEN_WERROR "Treat warnings in the library and the programs as errors" OFF)
option(RASPEN_TESTS "Offer the targets 'tests' and 'benchmarks'" ${is_top_level})
option(RASPEN_STEPS "Build the tutorial programs" ${is_top_level})

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/compiler.cmake)
include(cmake/library.cmake)

function(raspen_add_program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE raspen::raspen raspen::vectorize)
  raspen_warn(${name})
endfunction()

raspen_add_program(raspen source/main.cc)
add_executable(raspen::program ALIAS raspen)

if(RASPEN_STEPS)
  file(GLOB steps CONFIGURE_DEPENDS source/steps/step-*.cc)
  foreach(source IN LISTS steps)
    get_filename_component(step ${source} NAME_WE)
    raspen_add_program(${step} ${source})
    list(APPEND step_targets ${step})
    target_compile_definitions(${step} PRIVATE STEP_INPUT="${PROJECT_SOURCE_DIR}/prm/steps/${step}.prm")
  endforeach()
endif()

if(is_top_level)
  include(cmake/install.cmake)
endif()

if(RASPEN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
