# Install rules, in two components. The component sketchls_headers holds no absolute path and
# nothing that depends on the machine. The component sketchls_fit is the program.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# A program written for one release works with every later one.
write_basic_package_version_file(sketchls-config-version.cmake VERSION ${sketchls_version}
                                 COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)

# The pkg-config file finds the prefix from its own folder, unless that is outside the prefix.
set(pc_dir ${CMAKE_INSTALL_DATADIR}/pkgconfig)
if(IS_ABSOLUTE "${pc_dir}")
  set(pc_prefix ${CMAKE_INSTALL_PREFIX})
else()
  set(pc_prefix /)
  cmake_path(RELATIVE_PATH pc_prefix BASE_DIRECTORY /${pc_dir})
  string(PREPEND pc_prefix "\${pcfiledir}/")
endif()
cmake_path(APPEND pc_includedir "\${prefix}" ${CMAKE_INSTALL_INCLUDEDIR})
configure_file(cmake/sketchls.pc.in sketchls.pc @ONLY)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/sketchls)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME sketchls_headers)
install(DIRECTORY include/sketchls TYPE INCLUDE)
install(TARGETS sketchls EXPORT sketchls-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT sketchls-targets NAMESPACE sketchls:: DESTINATION ${package_dir})
install(FILES cmake/sketchls-config.cmake cmake/sketchls-dependencies.cmake
              ${PROJECT_BINARY_DIR}/sketchls-config-version.cmake DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/sketchls.pc DESTINATION ${pc_dir})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/sketchls)

if(SKETCHLS_INSTALL_FIT)
  if(NOT TARGET sketchls-fit)
    message(FATAL_ERROR "SKETCHLS_INSTALL_FIT needs POSIX, CLI11, zlib, fast_float and fmt. "
                        "A line above says which is missing.")
  endif()
  set_target_properties(sketchls-fit PROPERTIES EXCLUDE_FROM_ALL OFF)
  set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME sketchls_fit)
  install(TARGETS sketchls-fit)
  set(notices ${CMAKE_INSTALL_DATADIR}/doc/sketchls-fit)
  install(FILES LICENSE DESTINATION ${notices})
  # The program compiles these in. Each has its notice where Debian or vcpkg keeps it.
  set(bundled Eigen CLI11 fmt fast_float)
  set(debian_names libeigen3-dev libcli11-dev libfmt-dev libfast-float-dev)
  set(vcpkg_names eigen3 cli11 fmt fast-float)
  foreach(name debian vcpkg IN ZIP_LISTS bundled debian_names vcpkg_names)
    find_file(SKETCHLS_NOTICE_${name} copyright PATH_SUFFIXES share/doc/${debian} share/${vcpkg}
              DOC "The licence and copyright notice of ${name}")
    mark_as_advanced(SKETCHLS_NOTICE_${name})
    if(SKETCHLS_NOTICE_${name})
      install(FILES ${SKETCHLS_NOTICE_${name}} DESTINATION ${notices} RENAME NOTICE.${name})
    else()
      list(APPEND CPACK_SKETCHLS_MISSING_NOTICES SKETCHLS_NOTICE_${name})
    endif()
  endforeach()
endif()
