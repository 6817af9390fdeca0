from asr_fusion.base.folders import cache_folder


def test_the_variable_wins_over_the_users_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path))
    assert cache_folder() == tmp_path
    monkeypatch.setenv("ASR_FUSION_CACHE", "")
    assert "asr-fusion" in cache_folder().parts
