# The generator expression keeps Visual Studio and Xcode from adding a folder for each configuration.
set(samples_folder "${PROJECT_BINARY_DIR}/Extended Components")

function(add_sample name)
  set(folder "${CMAKE_CURRENT_SOURCE_DIR}/${name}")
  add_library(${name} MODULE "${folder}/${name}.c")
  target_include_directories(${name} PRIVATE "${PROJECT_SOURCE_DIR}/include" "${folder}")
  set_target_properties(${name} PROPERTIES
    PREFIX ""
    SUFFIX "${CMAKE_SHARED_LIBRARY_SUFFIX}"
    LIBRARY_OUTPUT_DIRECTORY "$<1:${samples_folder}>"
    C_STANDARD 90
    C_VISIBILITY_PRESET hidden)
  install(TARGETS ${name} LIBRARY DESTINATION ${GAMRY_BUNDLE}/samples)

  if(WIN32)
    target_sources(${name} PRIVATE "${folder}/${name}.rc")
  else()
    target_link_libraries(${name} PRIVATE m)
    # Only a DLL has resources. Elsewhere the pictures lie beside the library.
    file(GLOB pictures "${folder}/${name}.*.bmp")
    file(COPY ${pictures} DESTINATION "${samples_folder}")
    install(FILES ${pictures} DESTINATION ${GAMRY_BUNDLE}/samples)
  endif()
  if(MINGW)
    target_link_options(${name} PRIVATE -static-libgcc)
  endif()
endfunction()

if(WIN32)
  enable_language(RC)
endif()

add_sample(resistor)
add_sample(voigt)
add_sample(distributed)
