lib_dependencies = [
  dependency('absl_btree'),
  dependency('absl_flat_hash_map'),
  dependency('absl_flat_hash_set'),
  dependency('absl_inlined_vector'),
  dependency('fmt'),
  dependency('libmnl'),
  threads,
]
cpp.check_header('tl/expected.hpp', required: true)

lib = declare_dependency(
  include_directories: root,
  dependencies: lib_dependencies,
  link_with: static_library(
    'segue-lib',
    'base/file.cpp',
    'base/log.cpp',
    'base/mapping.cpp',
    'base/text.cpp',
    'config/config.cpp',
    'config/document.cpp',
    'config/read_bgp.cpp',
    'config/read_dataplane.cpp',
    'config/read_interfaces.cpp',
    'config/read_network.cpp',
    'config/read_policies.cpp',
    'config/read_srv6.cpp',
    'config/section.cpp',
    'config/values.cpp',
    'host/namespace.cpp',
    'host/netlink.cpp',
    'net/address.cpp',
    'policy/candidate_path.cpp',
    'process/cpus.cpp',
    'process/daemon.cpp',
    'process/run_dir.cpp',
    'ring/channel.cpp',
    'ring/codec.cpp',
    'ring/commands.cpp',
    'srv6/compression.cpp',
    'stats/stats_file.cpp',
    include_directories: root,
    dependencies: [lib_dependencies, dependency('spdlog'), dependency('tomlplusplus')],
  ),
)

unit_tests += {
  'name': 'lib',
  'sources': files(
    'test/base_test.cpp',
    'test/config_test.cpp',
    'test/ring_test.cpp',
    'test/srv6_test.cpp',
  ),
  'dependencies': [lib],
}
