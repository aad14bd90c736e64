"""The caller's BLAS threads are as they were after a count."""

from threadpoolctl import threadpool_info, threadpool_limits

from estimator.spectra.blas_threads import one_scipy_thread


def threads():
    return {
        "scipy" if "scipy.libs" in blas["filepath"] else "other": blas["num_threads"]
        for blas in threadpool_info()
        if blas["user_api"] == "blas"
    }


def test_only_scipys_are_limited_and_only_until_the_last_caller_leaves():
    with one_scipy_thread:
        pass  # loads SciPy
    with threadpool_limits(2):
        before = threads()
        with one_scipy_thread:
            with one_scipy_thread:
                pass
            assert threads() == {name: 1 if name == "scipy" else count for name, count in before.items()}
        assert threads() == before
