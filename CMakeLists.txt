cmake_minimum_required(VERSION 3.20)
project(truck_fleet_planner)

option(FOR_PIP "Build only what Python nodes need, and leave the sources to setup.py" OFF)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(service_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels name include folders of the machine that built them.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}")
      set_property(TARGET ${target} APPEND PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${folder}")
    endif()
  endforeach()
endforeach()

if(FOR_PIP)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces std_msgs)

if(FOR_PIP)
  # Reading the same headers for each interface would be most of the build.
  foreach(library generator_py typesupport_c typesupport_fastrtps_c typesupport_introspection_c)
    set_target_properties(${PROJECT_NAME}__rosidl_${library}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endforeach()
endif()

# The template is executable, as --symlink-install needs its copies to be.
function(install_entry_point name module destination)
  set(interrupted 0)
  if(destination STREQUAL "bin")
    set(interrupted 130)
  endif()
  configure_file(scripts/entry_point.py.in "entry_points/${name}" @ONLY)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/entry_points/${name}" DESTINATION "${destination}")
endfunction()

install_entry_point(planner ros.planner_node lib/${PROJECT_NAME})
install_entry_point(simulated_truck ros.simulated_truck lib/${PROJECT_NAME})
install_entry_point(scenario_player ros.player lib/${PROJECT_NAME})
install_entry_point(gazebo_yard ros.gazebo.node lib/${PROJECT_NAME})
install_entry_point(nav2_adapter ros.nav2.node lib/${PROJECT_NAME})
install_entry_point(vda5050_bridge ros.vda5050.node lib/${PROJECT_NAME})

if(NOT FOR_PIP)
  install_entry_point(truck-fleet-planner cli.main bin)
  # rosidl has already called ament_python_install_package, which allows no second call.
  install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN __pycache__ EXCLUDE)
  install(DIRECTORY scenarios DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
endif()

if(BUILD_TESTING AND NOT FOR_PIP)
  find_package(ament_cmake_pytest QUIET)
  if(ament_cmake_pytest_FOUND)
    ament_add_pytest_test(pytest test WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" TIMEOUT 1200)
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
