"""Whisper as `fuse --recognizer` runs it, on CTranslate2, beside transformers.

    python benchmarks/recognizers.py --model openai/whisper-tiny --utterances 20

Both detect the language, search with a beam of five and time each word. The utterances are a seeded
sample of LibriSpeech's test-clean-a, from the folder that ASR_FUSION_DATA names. Times are CPU
seconds on one thread, after the model has been loaded.
"""

import argparse
import os
import random
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import torch
import transformers

from asr_fusion.audio.recordings import find_recordings
from asr_fusion.pretrained.hub import model_folder, quiet
from asr_fusion.pretrained.recognizers import open_recognizer
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcript, normalize, read_transcripts


def ours(name):
    model = open_recognizer(name)
    return lambda audio: " ".join(word.text for word in model.words(audio))


def peer(name):
    processor = transformers.AutoProcessor.from_pretrained(model_folder(name))
    network = transformers.AutoModelForSpeechSeq2Seq.from_pretrained(model_folder(name)).float()

    @torch.no_grad()
    def recognize(audio):
        inputs = processor(
            audio.load(16000), sampling_rate=16000, return_tensors="pt", return_attention_mask=True
        )
        result = network.generate(**inputs, num_beams=5, return_token_timestamps=True)
        return processor.batch_decode(result["sequences"], skip_special_tokens=True)[0]

    return recognize


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", default="openai/whisper-tiny")
    parser.add_argument("--utterances", type=int, default=20)
    options = parser.parse_args()
    torch.set_num_threads(1)
    data = Path(os.environ["ASR_FUSION_DATA"])
    recordings = find_recordings(data / "librispeech" / "test-clean-a")
    short = [id for id, audio in recordings.items() if audio.duration <= 30]
    warm_up, *ids = random.Random(0).sample(short, options.utterances + 1)
    references = read_transcripts(data / "modern" / "librispeech" / "fit" / "reference.txt")
    references = normalize({id: references[id] for id in ids}, "english")
    print(f"{sum(recordings[id].duration for id in ids):.0f} s of audio, {options.model}")
    with TemporaryDirectory() as cache, quiet():
        os.environ["ASR_FUSION_CACHE"] = cache
        for runtime, load in (("CTranslate2", ours), ("transformers", peer)):
            recognize = load(options.model)
            recognize(recordings[warm_up])
            start = time.process_time()
            heard = {id: Transcript.from_text(id, recognize(recordings[id])) for id in ids}
            seconds = time.process_time() - start
            counts = score(references, normalize(heard, "english")).total
            print(f"{runtime:14}{seconds:8.1f} s{counts.errors:6} errors in {counts.words} words")


if __name__ == "__main__":
    main()
