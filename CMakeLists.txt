cmake_minimum_required(VERSION 3.20...4.0)
project(mcps2 LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# Hidden symbols keep one instruction set's code out of another's module.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

option(MCPS2_WERROR "Turn on the compiler's warnings, as errors" OFF)
option(MCPS2_SANITIZE "Build with AddressSanitizer, UBSan and Eigen's assertions" OFF)
option(MCPS2_TESTS "Build the C++ unit tests, which need Boost.Test" OFF)
set(MCPS2_UNITY layer CACHE STRING
    "What is compiled as one unit: layer (quickest clean build), folder (quick rebuilds) or OFF")

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
# The system's Eigen, or else the build requirement's. A request matches one major version only.
find_package(Eigen3 3.4 CONFIG QUIET)
foreach(version 3.4 5)
  if(NOT Eigen3_FOUND)
    find_package(Eigen3 ${version} CONFIG QUIET PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
  endif()
endforeach()
if(NOT Eigen3_FOUND)
  message(FATAL_ERROR "mcps2 needs Eigen 3.4 or later; `pip install cmeel-eigen` provides it")
endif()

include(CheckCXXCompilerFlag)
set(default_levels baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT MSVC)
  check_cxx_compiler_flag(-march=x86-64-v3 compiler_has_v3)
  if(compiler_has_v3)
    list(APPEND default_levels v3)
  endif()
endif()
set(MCPS2_LEVELS "${default_levels}" CACHE STRING "Instruction sets to build: baseline, v3")
message(STATUS "mcps2: instruction sets ${MCPS2_LEVELS}, Eigen ${Eigen3_VERSION}")

# What every module is compiled with.
add_library(mcps2_options INTERFACE)
target_include_directories(mcps2_options INTERFACE cpp)
target_link_libraries(mcps2_options INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_definitions(mcps2_options INTERFACE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
if(MSVC)
  target_compile_options(mcps2_options INTERFACE /utf-8 /bigobj)
else()
  target_compile_options(mcps2_options INTERFACE -fno-math-errno -fno-trapping-math)
  if(MCPS2_WERROR)
    target_compile_options(mcps2_options INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Werror)
  endif()
endif()
# Below this many kilobytes GCC does not collect its garbage, of which templates leave little.
target_compile_options(mcps2_options
                       INTERFACE $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1000000>)
if("v3" IN_LIST MCPS2_LEVELS)
  # Code for different instruction sets is linked together, so it must agree on Eigen's layouts.
  target_compile_definitions(mcps2_options INTERFACE EIGEN_MAX_ALIGN_BYTES=32
                                                     EIGEN_MAX_STATIC_ALIGN_BYTES=32)
endif()
if(MCPS2_SANITIZE)
  # UBSan's checks of where a pointer points make Eigen three times slower, and AddressSanitizer
  # reports a bad access anyway.
  set(sanitizers -fsanitize=address,undefined -fno-sanitize=null,object-size,pointer-overflow,vptr
                 -fno-sanitize-recover=all)
  target_compile_options(mcps2_options INTERFACE ${sanitizers} -O2 -g1 -UNDEBUG)
  target_link_options(mcps2_options INTERFACE ${sanitizers})
endif()

include(cmake/layers.cmake)

# What gains from wider vectors is compiled for each instruction set, and the rest once. What runs
# once in a call gets less optimisation.
mcps2_add_layer(kernels PER_LEVEL FOLDERS linalg penalty design)
mcps2_add_layer(inner_loops PER_LEVEL
                FOLDERS admm local/descent local/face local/gram local/path global relaxation model
                        vamp ridge search/fit search/improve search/posterior search/propose)
mcps2_add_layer(outer_loops FOLDERS core local search windows check)
mcps2_add_layer(entry_points COLD FOLDERS transform recover subsets reconstruct bindings)
if(WIN32)
  # The macros of <windows.h> must not reach the other files of a unit.
  set_source_files_properties(cpp/core/limits.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
target_link_libraries(entry_points PRIVATE pybind11::module)

foreach(level IN LISTS MCPS2_LEVELS)
  pybind11_add_module(_core_${level} NO_EXTRAS)
  mcps2_link_core(_core_${level} ${level} entry_points)
  install(TARGETS _core_${level} DESTINATION mcps2)
endforeach()

Python_add_library(_cpu MODULE WITH_SOABI cpp/bindings/cpu.cpp)
install(TARGETS _cpu DESTINATION mcps2)

include(cmake/mosek.cmake)

if(MCPS2_TESTS)
  add_subdirectory(tests/cpp EXCLUDE_FROM_ALL)
endif()
