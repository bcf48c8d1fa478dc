"""Labels of the rows and columns that describe the data and are not data."""

import re
from collections.abc import Iterable

from compliant.readers.tables.cells import fold

# Korean, Japanese and Chinese join their words, so these count anywhere in a label.
_EASTERN_NOMINAL = (
    "기준값|기준치|기준|목표값|목표치|목표|공칭값|공칭|설계값|설계치|도면값|基準値|基准值|基準值|目標値|目标值|目標值"
    "|公称値|公称值|公称|設計値|设计值|設計值|理論値|理论值|理論值|名义值|标称值|標稱值|标准值|標準值|図面値|ノミナル"
)
_EASTERN_SUMMARY = (
    "상한|하한|공차|규격|평균|편차|분산|최대|최소|범위|합계|중앙값|上限|下限|公差|規格|规格|許容|平均|均值|偏差|标准差|標準差"
    "|方差|分散|最大|最小|範囲|范围|範圍|极差|全距|合計|合计|总计|總計|中央値|中位数|中位數"
)
_EASTERN_TRADE = (
    "용접|측정|부품|번호|溶接|測定|部品|番号|焊点|焊接|测量|测点|零件"
    "|编号|序号|名称|焊點|銲點|量測|測量|編號|名稱"
)
# Words that a plant's table is likely to hold, which tell its code page.
EASTERN_WORDS = tuple(f"{_EASTERN_NOMINAL}|{_EASTERN_SUMMARY}|{_EASTERN_TRADE}".split("|"))
NOMINAL = (
    r"nominals?|nominale|nom|target|soll(?:wert|mass)?|nenn(?:wert|mass)|(?:valeur|valor|valore) ?nominale?"
    rf"|cible|nominał|nominál|jmenovitá ?hodnota|номинал|номинальное ?значение|{_EASTERN_NOMINAL}"
)
_NOMINAL = re.compile(rf"(?:{NOMINAL})(?: values?)?")
_SIDE = "(?:u|up|upp|upper|hi|high|plus|pos|max|l|lo|low|lower|lwr|minus|neg|min|o|sup|inf)?"
_SUMMARY = re.compile(
    r"means?|averages?|avg|ave|median|xbar|sigma|σ|μ|std|stde?v|stddev|sd|deviation|variance|var|skewness"
    r"|min|max|minimum|maximum|range|spread|count|sum|total|totals|subtotal|summary|statistics|rms|kurtosis"
    rf"|{_SIDE}(?:tol|tolerances?|spec|speclimit|lim|limits?|bound){_SIDE}|(?:mean|avg|min|max)(?:val|value)"
    r"|[ul][stc]l|specification|allowance|[cp][pm]k?|direction|axis|units?"
    r"|mittel(?:wert|w)?|durchschnitt|standardabweichung|st(?:d|and)?abw|xquer|streuung|spannweite|anzahl"
    r"|summe|gesamt|[ou][estg][gw]"
    r"|\w*(?:grenze|grenzwert|toleranz|abmass)|(?:höchst|mindest|grösst|kleinst)(?:mass|wert)|achse|richtung"
    r"|moyenne|écart|étendue|l[ií]mites?|tol[eé]r[aâ]n(?:ce|cia)|tolleranza|ls[ei]|lie|promedio|m[eé]dia|mediana"
    r"|desviación|desvio|deviazione|m[aá]ximo|m[ií]nimo|massimo|rango|gemiddelde|\w*grens|medel(?:värde)?|\w*gräns"
    r"|průměr|priemer|mez|odchylka|średnia|granica|tolerancja|odchy(?:lenie|łka)|átlag|\w*határ|tűrés"
    r"|ortalama|tolerans|sınır|sapma|средн\w+|предел|граница|допуск|отклонение|ско|размах|итого|сумма|медиана"
    rf"|макс(?:имум)?|мин(?:имум)?|[вн]гд|{NOMINAL}|\w*(?:{_EASTERN_SUMMARY})\w*"
)
# These are summaries among serials such as "P001", and parts among serials such as "A" and "B".
_SHORT = re.compile(
    r"[nrsxyzijk]|n[xyz]|[-+±]?[36] ?s|x̄|[ul]l|[ou][tg]|upper|lower|high|low|hi|lo|sup|inf|oben|unten|\d\d?%"
)
_NOTE = re.compile(
    r"(?:exported|generated|created|printed|prepared|approved|checked|signed|released|page|end of|notes?"
    r"|remarks?|comments?|source|legend|date|operator|inspector|author|revision|report|number of|copyright"
    r"|erstellt|geprüft|seite|datum)(?![\w-])|.*:$|[*©(]"
)


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=.)[\[(].*", "", fold(label[:200])))


def is_nominal(label: str) -> bool:
    return _NOMINAL.fullmatch(" ".join(_words(label))) is not None


def is_summary(label: str) -> bool:
    """Whether the label is that of a statistic, a limit or a nominal, as "Std. dev." and "+3 sigma" are."""
    if re.search(r"(?<![\d.,])(?:0[.,]135|99[.,]865)(?![\d.,])", label[:200]) and re.search(
        r"[QqXxPp%]", label
    ):
        return True  # the quantiles at ±3σ
    text = re.sub(r"\b[1-6] ?[*x]? ?(?=sigma|σ|sd\b|std|s\b)", "", fold(label[:200]))
    words = _words(re.sub(r"\d[\d.,]* ?%", " ", re.sub(r"\bx[- ](?:bar|quer)\b|x̄", "xbar ", text)))
    # A number makes a serial of "MAX-001", but not of "Mean of 30 parts" or "Total: 30".
    numbered = any(word.isdigit() for word in words) and not re.search(r"[:=]| of |\d \w", text)
    return not numbered and any(_SUMMARY.fullmatch(word) for word in words)


def hints_at_summary(label: str) -> bool:
    """Whether the label would be a summary's without its numbers, as "Limit 1" would."""
    return bool(label) and not label[0].isdigit() and is_summary(re.sub(r"\d+", " ", label[:200]))


def is_only_summary(cell: str) -> bool:
    """Whether the cell says no more than "Upper limit" does. "Out of tolerance" is a remark on a part."""
    return _SUMMARY.fullmatch("".join(_words(cell))) is not None


def is_note(label: str) -> bool:
    """Whether a row that starts with this label is a footer or a remark."""
    return _NOTE.match(fold(label[:200])) is not None


def summaries(labels: Iterable[str]) -> set[str]:
    """Those of a table's serials that do not name parts."""
    distinct = set(labels)
    sure = {label for label in distinct if is_summary(label)}
    short = {label for label in distinct - sure if _SHORT.fullmatch(fold(label))}
    shapes = set(map(_shape, distinct - sure - short))
    return sure | {label for label in short if _shape(label) not in shapes}


def _shape(label: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", label))
