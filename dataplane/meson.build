# DPDK's flags would also tune for its oldest CPU, whose choices (bsf for tzcnt) are slow today.
dpdk = declare_dependency(
  dependencies: dependency('libdpdk', version: '>= 22.11', include_type: 'system'),
  compile_args: ['-mtune=generic', '-DALLOW_EXPERIMENTAL_API'],
)

# Only these files are compiled for more than DPDK's baseline, and only cpu_supports() leads there.
avx2 = ['-mavx2', '-mbmi', '-mbmi2']
avx512 = avx2 + ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl']
# GCC 12 warns of the deliberately undefined operands inside its own AVX-512 intrinsics.
avx512 += cpp.get_supported_arguments('-Wno-maybe-uninitialized')
vector_code = []
foreach name, flags : {'avx2': avx2, 'avx512': avx512}
  vector_code += static_library(
    'segue-' + name,
    'packet/parse_@0@.cpp'.format(name),
    cpp_args: flags,
    dependencies: [lib, dpdk],
  )
endforeach

engine = declare_dependency(
  dependencies: [lib, dpdk],
  link_with: static_library(
    'segue-engine',
    'classify/acl.cpp',
    'classify/classifier.cpp',
    'classify/flow_table.cpp',
    'classify/host_name.cpp',
    'classify/inspector.cpp',
    'classify/key.cpp',
    'engine.cpp',
    'host/classify.cpp',
    'host/frame_queue.cpp',
    'host/host_path.cpp',
    'host/punt.cpp',
    'host/tap_monitor.cpp',
    'host/twins.cpp',
    'io/buffer_plan.cpp',
    'io/buffer_pool.cpp',
    'io/device.cpp',
    'io/device_string.cpp',
    'io/dpdk_log.cpp',
    'io/eal.cpp',
    'io/kernel_link.cpp',
    'io/monitor.cpp',
    'io/port.cpp',
    'io/port_monitor.cpp',
    'io/ports.cpp',
    'io/queue_layout.cpp',
    'io/queue_plan.cpp',
    'io/telemetry.cpp',
    'io/workers.cpp',
    'io/xdp.cpp',
    'liveness/prober.cpp',
    'liveness/responder.cpp',
    'offload/flow_device.cpp',
    'offload/flow_pattern.cpp',
    'offload/offload.cpp',
    'packet/admit.cpp',
    'packet/buffer.cpp',
    'packet/checksum.cpp',
    'packet/endpoint.cpp',
    'packet/extension_headers.cpp',
    'packet/fragment.cpp',
    'packet/health.cpp',
    'packet/icmp.cpp',
    'packet/interfaces.cpp',
    'packet/load.cpp',
    'packet/output.cpp',
    'packet/parse_plain.cpp',
    'packet/reassembly.cpp',
    'packet/rewrite.cpp',
    'packet/route.cpp',
    'packet/side_path.cpp',
    'packet/steer.cpp',
    'publish/admission.cpp',
    'publish/classifier_builder.cpp',
    'publish/path_mtus.cpp',
    'publish/probe_table.cpp',
    'publish/publisher.cpp',
    'tables/group.cpp',
    'tables/list.cpp',
    'tables/packed_top.cpp',
    'tables/reclaimer.cpp',
    'tables/tables.cpp',
    'tables/trie.cpp',
    'trace/clerk.cpp',
    'trace/recorder.cpp',
    'trace/rehearsal.cpp',
    'trace/witness.cpp',
    dependencies: [lib, dpdk],
    link_with: vector_code,
  ),
)

# Only the C API is exported, and only what that needs is kept.
c_api_sources = files('api/changes.cpp', 'api/engines.cpp')
libsegue = shared_library(
  'segue',
  c_api_sources,
  dependencies: engine,
  link_args: ['-Wl,--version-script=' + meson.current_source_dir() / 'api/exports.map', '-Wl,--gc-sections'],
  link_depends: 'api/exports.map',
  version: '1.0.0',
  install: true,
)
install_headers('api/segue.h')
import('pkgconfig').generate(
  name: 'segue',
  description: 'The forwarding engine of Segue, an SRv6 headend',
  libraries: '-L${libdir} -lsegue',
)

unit_tests += {
  'name': 'dataplane',
  'sources': files(
    'test/engine_test.cpp',
    'test/group_test.cpp',
    'test/parse_test.cpp',
    'test/plan_test.cpp',
    'test/router_test.cpp',
    'test/trie_test.cpp',
  ),
  'dependencies': [engine],
}
