# The Python package. pip builds it, by way of pyproject.toml.
cmake_minimum_required(VERSION 3.22...3.30)
project(sketchls_python LANGUAGES CXX)

# An sdist has its own copy of the headers and the licence.
set(library ${PROJECT_SOURCE_DIR})
if(NOT EXISTS ${library}/include/sketchls)
  set(library ${PROJECT_SOURCE_DIR}/../..)
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module
             OPTIONAL_COMPONENTS Development.SABIModule)
find_package(nanobind CONFIG REQUIRED)

# Sets `out` to the path of the first file of an installed Python package that matches `pattern`.
function(find_in_distribution out package pattern)
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c "import importlib.metadata as m
print(next(f for f in m.files('${package}') if f.match('${pattern}')).locate().as_posix())"
    OUTPUT_VARIABLE path OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${out} "${path}" PARENT_SCOPE)
endfunction()

# pip brings Eigen. A build without isolation may use the system's.
find_in_distribution(eigen_config cmeel-eigen Eigen3Config.cmake)
cmake_path(GET eigen_config PARENT_PATH eigen_folder)
find_package(Eigen3 REQUIRED NO_MODULE HINTS "${eigen_folder}")

set(sources bindings/module.cpp)
foreach(type IN ITEMS double std::complex<double> std::complex<float> float)
  string(MAKE_C_IDENTIFIER "${type}" name)
  file(CONFIGURE OUTPUT ${name}.cpp CONTENT "#include \"scalar_type.hpp\"
template void bindings::bind_scalar_type<${type}>(nanobind::module_);\n")
  list(APPEND sources ${PROJECT_BINARY_DIR}/${name}.cpp)
endforeach()

# The kernels choose their instructions at run time and unroll their own loops, so -O3 would only
# lengthen the build.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
nanobind_add_module(_core STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_compile_features(_core PRIVATE cxx_std_20)
target_include_directories(_core PRIVATE bindings ${library}/include)
target_link_libraries(_core PRIVATE Eigen3::Eigen)
if(MSVC)
  target_compile_options(_core PRIVATE /bigobj)
endif()

find_package(OpenMP QUIET COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_link_libraries(_core PRIVATE OpenMP::OpenMP_CXX)
else()
  message(WARNING "OpenMP was not found, so sketchls will use one thread")
endif()

# Each file takes over a gigabyte to compile, and Ninja would start more of them than there are cores.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set_property(GLOBAL APPEND PROPERTY JOB_POOLS one_for_each_core=${cores})
set_target_properties(_core PROPERTIES JOB_POOL_COMPILE one_for_each_core)

install(TARGETS _core LIBRARY DESTINATION sketchls)

# The notices of what is compiled in. That of robin_map is the first comment of its header.
set(notices ${SKBUILD_METADATA_DIR}/licenses)
install(FILES ${library}/LICENSE NOTICE.md DESTINATION ${notices})
find_in_distribution(nanobind_licence nanobind licenses/LICENSE)
find_in_distribution(robin_map nanobind tsl/robin_map.h)
if(nanobind_licence AND robin_map)
  file(READ ${robin_map} header)
  string(FIND "${header}" "*/" end)
  string(SUBSTRING "${header}" 0 ${end} comment)
  file(WRITE ${PROJECT_BINARY_DIR}/LICENSE.robin_map "${comment}*/\n")
  install(FILES ${PROJECT_BINARY_DIR}/LICENSE.robin_map DESTINATION ${notices})
  install(FILES ${nanobind_licence} DESTINATION ${notices} RENAME LICENSE.nanobind)
else()
  message(WARNING "nanobind's licences were not found. Add them if you distribute this build.")
endif()
