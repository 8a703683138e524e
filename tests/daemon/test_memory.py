import resource

from adjourn.daemon.memory import peak_memory_mb


def test_the_peak_is_known_with_no_descriptor_to_spare():
    before = peak_memory_mb()
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        peak = peak_memory_mb()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert peak > before / 2 > 0
