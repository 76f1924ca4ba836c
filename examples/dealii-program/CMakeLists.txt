cmake_minimum_required(VERSION 3.18)
project(bratu CXX)

find_package(raspen REQUIRED) # finds deal.II too

add_executable(bratu bratu.cc)
deal_ii_setup_target(bratu)
target_link_libraries(bratu raspen::raspen)
