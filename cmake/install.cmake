# Install rules. The package holds no absolute path and nothing that depends on the machine.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/sketchls)
write_basic_package_version_file(sketchls-config-version.cmake
                                 COMPATIBILITY SameMinorVersion ARCH_INDEPENDENT)

install(DIRECTORY include/sketchls TYPE INCLUDE)
install(TARGETS sketchls EXPORT sketchls-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT sketchls-targets NAMESPACE sketchls:: DESTINATION ${package_dir})
install(FILES cmake/sketchls-config.cmake cmake/sketchls-dependencies.cmake
              ${PROJECT_BINARY_DIR}/sketchls-config-version.cmake DESTINATION ${package_dir})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/sketchls)
