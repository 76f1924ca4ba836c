# Nothing here is built by default: the targets are 'tests' and 'benchmarks'.

add_library(textbook OBJECT EXCLUDE_FROM_ALL textbook.cc)
target_link_libraries(textbook PUBLIC raspen::raspen raspen::vectorize)
target_include_directories(textbook PUBLIC .)

add_custom_target(benchmarks DEPENDS raspen)
foreach(name assembly dual factorization products worker)
  add_executable(${name}-benchmark EXCLUDE_FROM_ALL benchmarks/${name}.cc)
  target_link_libraries(${name}-benchmark PRIVATE textbook)
  add_dependencies(benchmarks ${name}-benchmark)
endforeach()

add_library(reductions-benchmark MODULE EXCLUDE_FROM_ALL benchmarks/reductions.cc)
target_link_libraries(reductions-benchmark PRIVATE raspen::raspen)
add_dependencies(benchmarks reductions-benchmark)

# .ci/fuzz builds this with clang. Here it only gets its flags, for clang-tidy.
add_library(fuzzed-parsers OBJECT EXCLUDE_FROM_ALL fuzz/parsers.cc)
target_link_libraries(fuzzed-parsers PRIVATE raspen::raspen)

find_package(GTest QUIET)
find_package(Python3 3.10 QUIET COMPONENTS Interpreter)
if(NOT GTest_FOUND OR NOT Python3_FOUND)
  message(STATUS "The tests need GoogleTest and Python 3.10; they are left out")
  return()
endif()

add_library(test-models OBJECT EXCLUDE_FROM_ALL test_models.cc stuck_model.cc)
target_link_libraries(test-models PUBLIC raspen::raspen raspen::vectorize)
add_executable(raspen-with-test-models EXCLUDE_FROM_ALL ../source/main.cc)
target_link_libraries(raspen-with-test-models PRIVATE test-models)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cc)
add_executable(unit-tests EXCLUDE_FROM_ALL ${unit_sources})
target_link_libraries(unit-tests PRIVATE test-models textbook GTest::gtest)
target_compile_options(unit-tests PRIVATE -O1)
target_precompile_headers(unit-tests PRIVATE ../cmake/precompiled.h <gtest/gtest.h>)

# Built as a deal.II user would, with the public headers alone.
file(GLOB dealii_sources CONFIGURE_DEPENDS dealii/*.cc)
add_executable(dealii-tests EXCLUDE_FROM_ALL ${dealii_sources})
target_link_libraries(dealii-tests PRIVATE raspen::raspen GTest::gtest)
target_compile_options(dealii-tests PRIVATE -O1)
target_precompile_headers(dealii-tests PRIVATE dealii/libraries.h)

add_custom_target(tests)
add_dependencies(tests ${libraries} raspen ${step_targets} raspen-with-test-models unit-tests dealii-tests)

add_test(NAME unit COMMAND unit-tests)

file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
foreach(script IN LISTS scripts)
  string(REGEX REPLACE "test_|\\.py$" "" name ${script})
  add_test(NAME ${name} COMMAND Python3::Interpreter -B -m unittest ${script}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "RASPEN_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
set_tests_properties(program/paraview PROPERTIES SKIP_REGULAR_EXPRESSION "OK \\(skipped=")
# Its ranks wait for each other, and would crawl beside another test.
set_tests_properties(program/dealii PROPERTIES PROCESSORS 2)
