# In a fuzzing build (see `run`) each target links libFuzzer. In any other it is a test that
# replays the inputs in corpus/NAME: the seeds, and whatever once made the target fail.

add_library(themis_fuzz_replay STATIC EXCLUDE_FROM_ALL replay_main.cc)

function(themis_fuzzer name)
  add_executable(${name}_fuzzer ${name}_fuzzer.cc)
  target_link_libraries(${name}_fuzzer PRIVATE ${ARGN})
  if(THEMISDB_SANITIZE MATCHES fuzzer)
    target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
  else()
    target_link_libraries(${name}_fuzzer PRIVATE themis_fuzz_replay)
    add_test(NAME ${name}_corpus COMMAND ${name}_fuzzer ${CMAKE_CURRENT_SOURCE_DIR}/corpus/${name})
  endif()
endfunction()

themis_fuzzer(catalog themis_blob)
themis_fuzzer(chunk themis_timeseries)
themis_fuzzer(cursor themis_query)
themis_fuzzer(entity themis_entity)
themis_fuzzer(expression themis_filter)
themis_fuzzer(fragment themis_blob)
themis_fuzzer(import themis_database)
themis_fuzzer(key themis_entity)
themis_fuzzer(lines themis_timeseries)
themis_fuzzer(patch themis_database)
