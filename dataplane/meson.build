# DPDK's flags would also tune for its oldest CPU, whose choices (bsf for tzcnt) are slow today.
# A CPU that lacks PREFETCHW ignores it.
# Weighted choice must round alike in every instruction set, so no operations are fused.
dpdk = declare_dependency(
  dependencies: dependency('libdpdk', version: '>= 22.11', include_type: 'system'),
  compile_args: ['-mtune=generic', '-mprfchw', '-DALLOW_EXPERIMENTAL_API', '-ffp-contract=off'],
)

# Only these files are compiled for more than DPDK's baseline, and only cpu_supports() leads there.
avx2 = ['-mavx2', '-mbmi', '-mbmi2']
avx512 = avx2 + ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl']
# GCC 12 warns of the deliberately undefined operands inside its own AVX-512 intrinsics.
avx512 += cpp.get_supported_arguments('-Wno-maybe-uninitialized')
# With AVX2, GCC would clear and copy a burst's arrays with `rep` instructions, which start slowly.
# These lines must follow the AVX-512 flags, or those would include the options too.
avx2 += cpp.get_supported_arguments(
  '-mmemset-strategy=vector_loop:1024:noalign,libcall:-1:noalign',
  '-mmemcpy-strategy=vector_loop:1024:noalign,libcall:-1:noalign',
)
vector_code = []
foreach name, flags : {'avx2': avx2, 'avx512': avx512}
  vector_code += static_library(
    'segue-' + name,
    'vector/@0@.cpp'.format(name),
    cpp_args: flags,
    dependencies: [lib, dpdk],
  )
endforeach

engine = declare_dependency(
  dependencies: [lib, dpdk],
  link_with: static_library(
    'segue-engine',
    'classify/acl.cpp',
    'classify/rule_blocks.cpp',
    'classify/classifier.cpp',
    'classify/flow_table.cpp',
    'classify/header_rules.cpp',
    'classify/host_name.cpp',
    'classify/inspector.cpp',
    'classify/key.cpp',
    'dpdk/eal.cpp',
    'dpdk/log.cpp',
    'dpdk/telemetry.cpp',
    'engine/dry_run.cpp',
    'engine/engine.cpp',
    'engine/trace_server.cpp',
    'host/classify.cpp',
    'host/frame_queue.cpp',
    'host/host_path.cpp',
    'host/punt.cpp',
    'host/tap_monitor.cpp',
    'host/taps.cpp',
    'liveness/prober.cpp',
    'liveness/responder.cpp',
    'offload/flow_device.cpp',
    'offload/flow_pattern.cpp',
    'offload/label_spreading.cpp',
    'offload/offload.cpp',
    'packet/buffer.cpp',
    'packet/checksum.cpp',
    'pipeline/admit.cpp',
    'pipeline/expire.cpp',
    'pipeline/health.cpp',
    'pipeline/interfaces.cpp',
    'pipeline/load.cpp',
    'pipeline/parse_plain.cpp',
    'ports/buffer_plan.cpp',
    'ports/buffer_pool.cpp',
    'ports/device.cpp',
    'ports/device_string.cpp',
    'ports/kernel_link.cpp',
    'ports/port.cpp',
    'ports/port_monitor.cpp',
    'ports/ports.cpp',
    'ports/queue_layout.cpp',
    'ports/xdp.cpp',
    'publish/admission.cpp',
    'publish/classifier_builder.cpp',
    'publish/multipath_table.cpp',
    'publish/path_mtus.cpp',
    'publish/probe_table.cpp',
    'publish/publisher.cpp',
    'slow_path/fragment.cpp',
    'slow_path/icmp.cpp',
    'slow_path/output.cpp',
    'slow_path/reassembly.cpp',
    'slow_path/slow_path.cpp',
    'srv6_endpoint/behaviors.cpp',
    'srv6_endpoint/header_processing.cpp',
    'tables/lpm/subtrie.cpp',
    'tables/lpm/trie.cpp',
    'tables/lpm/trie_store.cpp',
    'tables/memory/buddy_pool.cpp',
    'tables/memory/reclaimer.cpp',
    'tables/objects/list.cpp',
    'tables/tables.cpp',
    'tables/weighted_choice/group.cpp',
    'trace/recorder.cpp',
    'trace/tracer.cpp',
    'vector/sse2.cpp',
    'workers/periodic_tasks.cpp',
    'workers/queue_plan.cpp',
    'workers/spreader.cpp',
    'workers/spreading_hash.cpp',
    'workers/workers.cpp',
    dependencies: [lib, dpdk, dependency('libbpf', version: '>= 1.0'), dependency('numa')],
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
    'test/spreading_test.cpp',
    'test/stages_test.cpp',
    'test/trie_test.cpp',
  ),
  'dependencies': [engine],
}
