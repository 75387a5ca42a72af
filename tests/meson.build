unit_tests += {
  'name': 'headend',
  'sources': files(
    'headend/bgp_test.cpp',
    'headend/binding_test.cpp',
    'headend/dynamic_test.cpp',
    'headend/export_test.cpp',
    'headend/installer_test.cpp',
    'headend/isolation_test.cpp',
    'headend/kernel_test.cpp',
    'headend/liveness_test.cpp',
    'headend/local_segment_test.cpp',
    'headend/model_test.cpp',
    'headend/pattern_test.cpp',
    'headend/peering_test.cpp',
    'headend/policy_test.cpp',
    'headend/reload_test.cpp',
    'headend/resolution_test.cpp',
    'headend/restart_test.cpp',
    'headend/rule_test.cpp',
    'headend/service_test.cpp',
    'headend/slice_test.cpp',
    'headend/steering_test.cpp',
    'headend/vectors_test.cpp',
  ),
  'dependencies': [control, engine, json],
}

unit_tests += {'name': 'races', 'sources': files('races/race_test.cpp'), 'dependencies': [engine]}

# Only clang can link it.
executable(
  'segue-fuzz',
  'fuzz/bgp.cpp',
  'fuzz/bgp_message.cpp',
  'fuzz/c_api.cpp',
  'fuzz/capture.cpp',
  'fuzz/config.cpp',
  'fuzz/control_socket.cpp',
  'fuzz/decode.cpp',
  'fuzz/link_state.cpp',
  'fuzz/main.cpp',
  'fuzz/netlink.cpp',
  'fuzz/packet.cpp',
  'fuzz/ring.cpp',
  'fuzz/sample_configs.cpp',
  'fuzz/sample_messages.cpp',
  'fuzz/sample_traffic.cpp',
  c_api_sources,
  dependencies: [decoder, engine],
  link_args: '-fsanitize=fuzzer',
  build_by_default: false,
)

testing = [
  dependency('gtest', required: false),
  dependency('gmock', required: false),
  cpp.find_library('rapidcheck', required: false),
]
foreach library : testing
  if not library.found()
    message('The C++ tests need GoogleTest and RapidCheck; `scripts/install-deps test` has them.')
    subdir_done()
  endif
endforeach

test_main = static_library(
  'test-main',
  '../lib/test/main.cpp',
  dependencies: testing,
  build_by_default: false,
)

shell = find_program('sh')
test_programs = []
foreach suite : unit_tests
  test_programs += executable(
    suite['name'] + '-test',
    suite['sources'],
    dependencies: [suite['dependencies'], testing],
    link_with: test_main,
    build_by_default: false,
    # Test code takes longer to optimise than to run.
    override_options: ['optimization=0'],
  )
  # Meson would add a program that is named here to the default build, and to `meson install`. So
  # each test builds its own program, and one runs at a time.
  test(
    suite['name'],
    shell,
    args: ['-c', 'ninja "$0" && exec "$0"', 'tests' / suite['name'] + '-test'],
    workdir: meson.project_build_root(),
    is_parallel: false,
    timeout: 0,
  )
endforeach
alias_target('unit-tests', test_programs)
