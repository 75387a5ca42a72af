project(
  'segue',
  'cpp',
  version: '0.1.0',
  license: 'Apache-2.0',
  meson_version: '>= 1.0',
  default_options: ['cpp_std=c++20', 'warning_level=2', 'optimization=2', 'debug=false'],
)

cpp = meson.get_compiler('cpp')
add_project_arguments(
  '-DASIO_NO_DEPRECATED',
  '-Wconversion',
  '-Wno-sign-conversion',
  '-Wold-style-cast',
  '-Wnon-virtual-dtor',
  '-Woverloaded-virtual',
  '-Wimplicit-fallthrough',
  language: 'cpp',
)

# Every include is written from the top of the tree.
root = include_directories('.')

threads = dependency('threads')

# Each component adds its test program, as a name, its sources and what it links.
unit_tests = []

subdir('lib')
subdir('dataplane')
subdir('control')

# The programs stay side by side, here and when installed: that is how `segue` finds the others.
executable('segue-dataplane', 'dataplane/main.cpp', dependencies: engine, install: true)
executable('segue-control', 'control/daemon/main.cpp', dependencies: control, install: true)
executable(
  'segue',
  'control/cli/announce.cpp',
  'control/cli/collect.cpp',
  'control/cli/decode.cpp',
  'control/cli/main.cpp',
  'control/cli/reloader.cpp',
  'control/cli/run.cpp',
  'control/cli/show.cpp',
  cpp_args: '-DSEGUE_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [explain, dependency('CLI11')],
  install: true,
)

# These are built only on request, as the targets `unit-tests` and `benchmarks`, and only where
# their libraries are installed.
subdir('tests')
subdir('perf')
