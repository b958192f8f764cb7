# The ways to use the library from another project, and the logic of the run scripts.
set(ways installed subdirectory fetched copied compiled half_mpi parent archive deb native_package)
if(TARGET sketchls::mpi)
  list(APPEND ways mpi)
endif()
get_target_property(eigen_include Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
set(environment CXX=${CMAKE_CXX_COMPILER} CMAKE_GENERATOR=${CMAKE_GENERATOR}
                Eigen3_DIR=${Eigen3_DIR} EIGEN_INCLUDE=${eigen_include}
                HAS_OPENMP=$<TARGET_EXISTS:OpenMP::OpenMP_CXX>
                HAS_FIT=$<TARGET_EXISTS:sketchls-fit>)
foreach(way IN LISTS ways)
  add_test(NAME package.${way} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/consume.sh ${way})
  set_tests_properties(package.${way} PROPERTIES ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77)
endforeach()

add_test(NAME package.run_scripts COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run_scripts.sh)
set_tests_properties(package.run_scripts PROPERTIES ENVIRONMENT "${environment}")
