cmake_minimum_required(VERSION 3.18)
project(soap-film CXX)
find_package(raspen REQUIRED)

add_executable(soap-film soap_film.cc)
target_link_libraries(soap-film raspen::raspen raspen::vectorize)

# The same file for raspen --plugin.
add_library(soap-film-plugin MODULE soap_film.cc)
target_link_libraries(soap-film-plugin raspen::raspen raspen::vectorize)
