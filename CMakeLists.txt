cmake_minimum_required(VERSION 3.18)
project(raspen VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Nonlinear PDEs by finite elements and nonlinear domain decomposition")

# Under FetchContent, only the library and the program are built.
string(COMPARE EQUAL "${PROJECT_SOURCE_DIR}" "${CMAKE_SOURCE_DIR}" is_top_level)

option(RASPEN_NATIVE "Optimise for the processor of this machine" ON)
option(RASPEN_WERROR "Treat warnings in the library and the programs as errors" OFF)
option(RASPEN_TESTS "Offer the targets 'tests' and 'benchmarks'" ${is_top_level})
option(RASPEN_STEPS "Build the tutorial programs" ${is_top_level})

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/compiler.cmake)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS source/*.cc)
list(FILTER library_sources EXCLUDE REGEX "/source/(main\\.cc|steps/[^/]*)$")

# A shared library, because models and methods register themselves and nothing refers to them.
add_library(libraspen SHARED ${library_sources})
add_library(raspen::raspen ALIAS libraspen)
set_target_properties(libraspen PROPERTIES OUTPUT_NAME raspen EXPORT_NAME raspen)
target_include_directories(libraspen PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(libraspen
  PUBLIC raspen_options raspen_dealii PRIVATE $<BUILD_INTERFACE:raspen_libraries>)
target_precompile_headers(libraspen PRIVATE cmake/precompiled.h)
raspen_warn(libraspen)

file(RELATIVE_PATH data_from_library /${CMAKE_INSTALL_LIBDIR} /${CMAKE_INSTALL_DATADIR}/raspen)
set_source_files_properties(source/base/installation.cc PROPERTIES
  COMPILE_DEFINITIONS "RASPEN_VERSION=\"${PROJECT_VERSION}\";RASPEN_DATA_FROM_LIBRARY=\"${data_from_library}\""
  SKIP_PRECOMPILE_HEADERS ON)

function(raspen_add_program name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE raspen::raspen)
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
