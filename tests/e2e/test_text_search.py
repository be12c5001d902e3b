"""Text indexes and ranked search."""

import math
from collections import namedtuple

from search_harness import SearchTest

# Each spelling with its English stem. A stop word has none.
STEMS = {"the": None, "cat": "cat", "cats": "cat", "of": None, "run": "run", "running": "run",
         "runway": "runway", "dog": "dog", "connect": "connect", "connection": "connect",
         "catalog": "catalog", "to": None, **{f"w{n}": f"w{n}" for n in range(40)}}
WEIGHTS = {"title": 2.5, "body": 1}

Clause = namedtuple("Clause", "words excludes")


def fits(word, written):
    """Whether a word of a query matches one of a document."""
    if word.endswith("*"):
        return bool(STEMS[written]) and written.startswith(word[:-1])
    return (STEMS[word] or word) == (STEMS[written] or written)


def reference_ranking(documents, clauses, needs_all):
    """Plain BM25, with k1 = 1.2 and b = 0.75: ids with their scores, best first."""
    texts = {key: {field: document[field].split() for field in WEIGHTS}
             for key, document in documents.items()}
    lengths = {key: sum(bool(STEMS[word]) for words in text.values() for word in words)
               for key, text in texts.items()}
    count = sum(map(bool, lengths.values()))
    mean_length = sum(lengths.values()) / count
    clauses = [clause for clause in clauses if any(STEMS.get(word, word) for word in clause.words)]

    def frequencies(word):
        return {key: sum(WEIGHTS[field] for field, words in text.items() for written in words
                         if fits(word, written)) for key, text in texts.items()}

    def occurs(phrase, text):
        return any(all(map(fits, phrase, words[start:])) for words in text.values()
                   for start in range(len(words) - len(phrase) + 1))

    terms = {STEMS.get(word, word): frequencies(word)
             for clause in clauses for word in clause.words if STEMS.get(word, word)}
    holders = {term: sum(map(bool, by_id.values())) for term, by_id in terms.items()}
    scores = {}
    for key, text in texts.items():
        met = [clause for clause in clauses if occurs(clause.words, text)]
        if not met or any(clause.excludes for clause in met):
            continue
        if needs_all and len(met) < sum(not clause.excludes for clause in clauses):
            continue
        scores[key] = math.fsum(
            math.log(1 + (count - holders[term] + 0.5) / (holders[term] + 0.5))
            * terms[term][key] * 2.2
            / (terms[term][key] + 1.2 * (0.25 + 0.75 * lengths[key] / mean_length))
            for term in {STEMS.get(word, word) for clause in met for word in clause.words} - {None})
    return sorted(scores.items(), key=lambda hit: (-round(hit[1], 9), lengths[hit[0]], hit[0]))


class Words(SearchTest):
    def texts(self, language="english", **texts):
        self.index("text", type="text", language=language)
        self.put(**{key: {"text": text} for key, text in texts.items()})

    def matches(self, query, **options):
        return "".join(sorted(self.found(text={"query": query, **options})))

    def check(self, expected):
        self.assertEqual({query: self.matches(query) for query in expected}, expected)

    def test_case_and_accents_do_not_matter(self):
        self.texts("french", a="Crèmes brûlées", b="L’œuf d'aujourd'hui", c="cre\u0300me")
        self.check({"creme": "ac", "CRÈME": "ac", "brulees": "a", "brûler": "a", "oeufs": "b",
                    "l": ""})

    def test_a_stop_word_is_one_without_its_accents_too(self):
        self.texts("german", a="Für Elise", b="schön")
        self.assertEqual([self.matches("fur elise", match="all"), self.matches('"fur elise"'),
                          self.matches("schön")], ["a", "a", "b"])

    def test_stems_that_need_accents_are_found(self):
        self.texts("spanish", a="información", b="informaciones", c="informacion")
        self.check({"información": "abc", "informaciones": "ab", "informacion": "ac"})

    def test_text_without_spaces_is_split_into_words(self):
        self.texts(a="京都駅で会いましょう", b="我喜欢北京烤鸭", c="ภาษาไทยง่าย", d="ｶﾒﾗ", e="かき")
        self.check({"京都駅": "a", '"京都駅"': "a", "東京": "", "北京": "b", "ไทย": "c", "カメラ": "d",
                    "かぎ": ""})

    def test_other_spellings_of_a_word_match(self):
        self.texts("none", a="Straße Łódź İstanbul", b="Acme™ ann@example.org", c="ёлка мой ΟΔΌΣ")
        self.check({"STRASSE": "a", "lodz": "a", "istanbul": "a", "acme": "b", "ann": "b",
                    "елка": "c", "мои": "", "οδος": "c"})

    def test_english_is_stemmed_and_its_stop_words_are_left_out(self):
        self.texts(a="The owl's running", b="She runs")
        self.check({"run": "ab", "owls": "a", "the": "", "": "", "?!": "", "-owl": ""})
        self.assertEqual(self.matches("the running owl", match="all"), "a")

    def test_the_language_none_keeps_every_word_as_it_is(self):
        self.texts("none", a="To be or not to be", b="beings")
        self.check({'"to be or not"': "a", "being": ""})

    def test_a_phrase_needs_its_words_in_order_within_one_string(self):
        self.texts(a="flights to New York", b="flight from New York", c="York is new",
                   d=["new", "york"])
        self.check({'"new york"': "ab", "“new york”": "ab", '"new york': "ab", '"new yo*"': "ab",
                    '"flight to new"': "a", 'york -"flight to new"': "bcd", '"to new"': "a",
                    "york -new-york": "cd", "flight-york": "abcd"})

    def test_a_prefix_is_of_the_word_as_written(self):
        self.texts(a="universities", b="universe", c="Théâtre", d="the uni")
        self.check({"universi*": "a", "UNI*": "abd", "uni* -univers*": "d", "the*": "c", "*": ""})

    def test_every_language_takes_odd_text(self):
        detail = self.client.put(f"{self.path}/indexes/i", {
            "type": "text", "fields": ["t"], "language": "klingon"}).expect(400).json["detail"]
        long_word = "é" * 5000
        self.put(a={"t": [f"\0 ' \u0301 \ufdfa {long_word} a{chr(0x301) * 9000} 🦉", 7, "zürich"]})
        for language in detail.partition("one of ")[2].split(", "):
            self.index("t", name=language, type="text", language=language.upper())
            for query in ("Zürich", long_word):
                self.assertEqual(self.matches(query, index=language), "a", language)

    def test_a_heavier_field_counts_for_more(self):
        index = self.index("title", "body", type="text", weights={"title": 5})
        self.assertEqual(index["weights"], {"title": 5, "body": 1})
        self.put(a={"title": "cats", "body": "owls"}, b={"title": "owls", "body": "cats"})
        self.assertEqual(self.found(text={"query": "owl"}), ["b", "a"])

    def test_a_bad_definition_is_refused(self):
        for word, members in [("fields", {"fields": []}), ("unique", {"unique": True}),
                              ("weights", {"weights": [1]}), ("other", {"weights": {"other": 1}}),
                              ("weight", {"weights": {"t": 0}})]:
            definition = {"type": "text", "fields": ["t"], **members}
            self.refused(self.client.put(f"{self.path}/indexes/i", definition), 400, word)

    def test_a_bad_query_is_refused(self):
        self.texts(a="owl")
        for word, text in [("query", {}), ("object", "owl"), ("query", {"query": 7}),
                           ("match", {"query": "a", "match": "most"}),
                           ("fuzzy", {"query": "a", "fuzzy": 1}), ("1024", {"query": "a " * 1025})]:
            self.refused(self.post("search", text=text), 400, word)


class Ranking(SearchTest):
    def words(self, count):
        return self.random.choices(list(STEMS), [1 / (n + 1) for n in range(len(STEMS))], k=count)

    def document(self):
        return {"title": " ".join(self.words(self.random.randrange(4))),
                "body": " ".join(self.words(self.random.randrange(30)))}

    def clause(self):
        words = self.words(self.random.choice([1, 1, 1, 2, 3]))
        if self.random.random() < 0.15:
            words[-1] = self.random.choice(["cat*", "runn*", "connecti*", "w1*", "t*"])
        return Clause(words, self.random.random() < 0.15)

    def compare(self, documents, **moment):
        clauses = [self.clause() for _ in range(self.random.randint(1, 4))]
        query = " ".join("-" * clause.excludes + ('"{}"' if clause.words[1:] else "{}").format(
            " ".join(clause.words)) for clause in clauses)
        match, limit = self.random.choice(["any", "all"]), self.random.choice([1, 10, 10, 1000])
        members, passes = self.random_filter()
        expected = [hit for hit in reference_ranking(documents, clauses, match == "all")
                    if passes(documents[hit[0]])]
        hits = self.hits(text={"query": query, "match": match}, limit=limit, **members, **moment)
        self.assert_ranking(hits, "score", expected[:limit], (query, match, members, moment))
        return bool(hits)

    def test_the_best_are_those_of_plain_bm25_under_random_writes_and_in_the_past(self):
        moments, answered = [], 0
        definition = {"type": "text", "fields": list(WEIGHTS), "weights": WEIGHTS}
        for documents, version in self.churn(self.document, definition):
            moments.append((documents, version))
            answered += sum(self.compare(documents) for _ in range(50))
        for documents, version in moments * 5:
            self.compare(documents, as_of=version)
        self.assertGreater(answered, 150)
