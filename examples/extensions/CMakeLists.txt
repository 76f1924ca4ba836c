cmake_minimum_required(VERSION 3.18)
project(extensions CXX)
find_package(raspen REQUIRED)

add_executable(extended extensions.cc)
target_link_libraries(extended raspen::raspen)

# The same file for raspen --plugin.
add_library(extensions MODULE extensions.cc)
target_link_libraries(extensions raspen::raspen)
