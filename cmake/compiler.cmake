# Compiler and linker settings. Defines raspen::vectorize and raspen_warn().

include(CheckCXXCompilerFlag)
include(CheckLinkerFlag)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Models are compiled in the user's program, which may ask for these flags as raspen::vectorize.
# Without errno and traps, the loop over a batch's points can use vector instructions.
add_library(raspen_vectorize INTERFACE)
add_library(raspen::vectorize ALIAS raspen_vectorize)
set_target_properties(raspen_vectorize PROPERTIES EXPORT_NAME vectorize)
target_compile_options(raspen_vectorize INTERFACE -fno-math-errno -fno-trapping-math)

if(RASPEN_NATIVE)
  check_cxx_compiler_flag(-march=native RASPEN_HAS_MARCH_NATIVE)
  if(RASPEN_HAS_MARCH_NATIVE)
    target_compile_options(raspen_vectorize INTERFACE -march=native)
  endif()
  # For some processors g++ would use a part of each register, and then a slow exp().
  check_cxx_compiler_flag(-mprefer-vector-width=512 RASPEN_HAS_VECTOR_WIDTH)
  if(RASPEN_HAS_VECTOR_WIDTH)
    target_compile_options(raspen_vectorize INTERFACE -mprefer-vector-width=512)
  endif()
endif()

# The default linker takes half a minute on deal.II.
check_linker_flag(CXX -fuse-ld=lld RASPEN_HAS_LLD)
if(RASPEN_HAS_LLD)
  add_link_options(-fuse-ld=lld)
endif()

find_program(RASPEN_CCACHE ccache)
if(RASPEN_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER
    ${CMAKE_COMMAND} -E env CCACHE_SLOPPINESS=pch_defines,time_macros ${RASPEN_CCACHE})
endif()

function(raspen_warn target)
  target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${RASPEN_WERROR}>:-Werror>)
endfunction()
