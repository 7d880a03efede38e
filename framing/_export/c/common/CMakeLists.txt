# The C endpoint, as a part of your build:
#
#     add_subdirectory(link)
#     target_link_libraries(firmware PRIVATE framing)
#
# `framing generate c` leaves an existing copy of this file alone.
cmake_minimum_required(VERSION 3.12...3.25)
project(framing LANGUAGES C)

# The files differ with the profile, so they are found again at each build.
file(GLOB sources CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/framing_*.c")
add_library(framing STATIC ${sources})
target_include_directories(framing PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features(framing PUBLIC c_std_99)

# Built only when asked for, since it needs a console.
add_executable(framing_selftest EXCLUDE_FROM_ALL selftest/selftest.c)
target_link_libraries(framing_selftest PRIVATE framing)
