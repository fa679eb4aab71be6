# Builds mcps2._mosek_cpp, the C++ Fusion back end, if there is a MOSEK SDK of version 10 or 11.

set(MCPS2_MOSEK AUTO CACHE STRING "Build the C++ MOSEK back end: AUTO, ON (required) or OFF")
set(MOSEK_ROOT "$ENV{MOSEK_ROOT}" CACHE PATH "The MOSEK SDK: the folder that holds h and bin")

include("${CMAKE_CURRENT_LIST_DIR}/mosek_sdk.cmake")

# Defines the module, or else sets `reason` to why it cannot be built.
function(mcps2_add_mosek_module reason)
  mcps2_find_mosek_sdk(sdk why_not)
  if(NOT sdk)
    set(${reason} "${why_not}" PARENT_SCOPE)
    return()
  endif()

  foreach(part MAJOR MINOR)
    file(STRINGS "${sdk}/h/mosek.h" line REGEX "define +MSK_VERSION_${part} ")
    string(REGEX MATCH "[0-9]+" ${part} "${line}")
  endforeach()
  if(NOT MAJOR MATCHES "^1[01]$")
    set(${reason} "${sdk} holds version ${MAJOR}.${MINOR}, not 10 or 11" PARENT_SCOPE)
    return()
  endif()

  foreach(name mosek fusion)
    unset(MCPS2_${name}_library CACHE)  # MOSEK_ROOT may have changed
    find_library(MCPS2_${name}_library NAMES ${name}64 ${name}64_${MAJOR}_${MINOR}
                 PATHS "${sdk}/bin" NO_DEFAULT_PATH)
  endforeach()
  if(NOT MCPS2_mosek_library)
    set(${reason} "${sdk}/bin lacks the library mosek64" PARENT_SCOPE)
    return()
  elseif(NOT MCPS2_fusion_library)
    set(${reason} "Fusion is not compiled; run `make install` in ${sdk}/src/fusion_cxx" PARENT_SCOPE)
    return()
  endif()

  pybind11_add_module(_mosek_cpp NO_EXTRAS cpp/bindings/mosek.cpp cpp/relaxation/mosek_fusion.cpp)
  target_include_directories(_mosek_cpp SYSTEM PRIVATE "${sdk}/h")
  target_link_libraries(_mosek_cpp PRIVATE mcps2_options ${MCPS2_fusion_library}
                                           ${MCPS2_mosek_library})
  set_target_properties(_mosek_cpp PROPERTIES INSTALL_RPATH "${sdk}/bin")
  install(TARGETS _mosek_cpp DESTINATION mcps2)
  message(STATUS "mcps2: building the C++ MOSEK back end with ${MAJOR}.${MINOR} from ${sdk}")
endfunction()

set(mosek_missing "MCPS2_MOSEK is ${MCPS2_MOSEK}")
if(MCPS2_MOSEK)
  mcps2_add_mosek_module(mosek_missing)
endif()
if(NOT TARGET _mosek_cpp)
  if(MCPS2_MOSEK AND NOT MCPS2_MOSEK STREQUAL "AUTO")
    message(FATAL_ERROR "mcps2: cannot build the C++ MOSEK back end: ${mosek_missing}")
  endif()
  message(STATUS "mcps2: not building the C++ MOSEK back end: ${mosek_missing}")
endif()
