# Defines raspen::raspen.

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS source/*.cc)
list(FILTER library_sources EXCLUDE REGEX "/source/(main\\.cc|steps/[^/]*)$")
if(NOT with_GMSH)
  list(FILTER library_sources EXCLUDE REGEX "/source/mesh/gmsh_[^/]*$")
endif()
if(NOT with_ML)
  list(FILTER library_sources EXCLUDE REGEX "/source/algebra/(amg|epetra_matrix)\\.cc$")
endif()

add_library(raspen_objects OBJECT ${library_sources})
set_target_properties(raspen_objects PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(raspen_objects PRIVATE include)
target_link_libraries(raspen_objects
  PRIVATE raspen_dealii raspen_libraries raspen_vectorize ${DEAL_II_TARGET_${flavour}})
target_compile_definitions(raspen_objects PRIVATE ${DEAL_II_USER_DEFINITIONS_${flavour}})
target_compile_options(raspen_objects PRIVATE -fopenmp-simd)
target_precompile_headers(raspen_objects PRIVATE cmake/precompiled.h)
raspen_warn(raspen_objects)

file(RELATIVE_PATH data_from_library /${CMAKE_INSTALL_LIBDIR} /${CMAKE_INSTALL_DATADIR}/raspen)
set_source_files_properties(source/base/installation.cc PROPERTIES
  COMPILE_DEFINITIONS "RASPEN_VERSION=\"${PROJECT_VERSION}\";RASPEN_DATA_FROM_LIBRARY=\"${data_from_library}\""
  SKIP_PRECOMPILE_HEADERS ON)

# A shared library, because models and methods register themselves and nothing refers to them.
function(raspen_add_library target name flavour)
  add_library(${target} SHARED $<TARGET_OBJECTS:raspen_objects>)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} INSTALL_RPATH_USE_LINK_PATH ON)
  target_link_libraries(${target}
    PUBLIC ${DEAL_II_TARGET_${flavour}} PRIVATE $<BUILD_INTERFACE:raspen_libraries>)
  set(libraries ${libraries} ${target} PARENT_SCOPE)
endfunction()

set(libraries)
raspen_add_library(libraspen raspen ${flavour})
set(chosen_library libraspen)

# A process must not load both of deal.II's libraries, and deal_ii_setup_target() picks one by the
# program's build type. So the same code is linked to the other one too. A plugin follows its host.
if(other_flavour AND is_top_level)
  string(TOLOWER ${other_flavour} suffix)
  raspen_add_library(libraspen_twin raspen-for-${suffix} ${other_flavour})
  set(wants_twin $<CONFIG:Debug>)
  if(flavour STREQUAL "DEBUG")
    set(wants_twin $<NOT:$<CONFIG:Debug>>)
  endif()
  set(is_plugin $<STREQUAL:$<TARGET_PROPERTY:TYPE>,MODULE_LIBRARY>)
  set(wants_twin $<AND:${wants_twin},$<NOT:${is_plugin}>>)
  set(chosen_library $<IF:${wants_twin},$<TARGET_NAME:libraspen_twin>,$<TARGET_NAME:libraspen>>)
endif()

add_library(raspen_interface INTERFACE)
add_library(raspen::raspen ALIAS raspen_interface)
set_target_properties(raspen_interface PROPERTIES EXPORT_NAME raspen)
target_include_directories(raspen_interface INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(raspen_interface INTERFACE ${chosen_library} raspen_dealii)
target_compile_options(raspen_interface INTERFACE -fopenmp-simd)
