import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from patchwave import analyze, classify, simulate


def blas_threads():
    return {library["filepath"]: library["num_threads"] for library in threadpool_info()}


def test_statistics_and_features_are_the_same_at_any_number_of_threads():
    run = simulate.run("comins1992-chaos")
    results = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            features = classify.FeatureExtractor().fit_transform([run])
            results.append([*analyze.summarize(run).values(), *np.ravel(features)])
            before = blas_threads()
            analyze.summarize(run)
            assert blas_threads() == before
    np.testing.assert_array_equal(*results)
