unit_tests += {
  'name': 'headend',
  'sources': files(
    'headend/bgp_test.cpp',
    'headend/installer_test.cpp',
    'headend/steering_test.cpp',
    'headend/vectors_test.cpp',
  ),
  'dependencies': [control, engine, json],
}

testing = [dependency('gtest'), dependency('gmock'), cpp.find_library('rapidcheck')]
test_main = static_library('test-main', '../lib/test/main.cpp', dependencies: testing)

test_programs = []
foreach suite : unit_tests
  program = executable(
    suite['name'] + '-test',
    suite['sources'],
    dependencies: [suite['dependencies'], testing],
    link_with: test_main,
    # Test code takes longer to optimise than to run.
    override_options: ['optimization=0'],
  )
  test(suite['name'], program, protocol: 'gtest', timeout: 600)
  test_programs += program
endforeach
alias_target('unit-tests', test_programs)
