#include "core/index/text/stop_words.h"

#include <array>

namespace themis {
namespace {

struct StopWords {
  std::string_view language;
  std::string_view words;
};

constexpr std::string_view kEnglish =
    "a an and are as at be been but by for from had has have he her his if in into is it its not "
    "of on or she that the their them then there these they this those to was we were which with "
    "you your";

// Only articles and the commonest conjunctions, prepositions, pronouns and auxiliaries: a word that
// is left out cannot be found.
constexpr std::array<StopWords, 18> kLists = {{
    {"english", kEnglish},
    {"porter", kEnglish},
    {"catalan", "a al als amb d de del dels el els en es i l la les o per que s un una és"},
    {"danish",
     "af at de den der det du en er et for fra han har hun i ikke jeg med men og om på sig som til "
     "var vi"},
    {"dutch",
     "aan als bij dat de die dit een en er het hij ik in is je maar met naar niet of om ook op te "
     "uit van voor was ze zijn"},
    {"finnish", "ei että he hän ja jos kuin kun me mutta ne oli olla on ovat se sekä tai tämä"},
    {"french",
     "a au aux avec c ce ces cette d dans de des du elle en est et il ils j je l la le les m mais "
     "me n ne nous on ou par pas pour qu que qui s sa se ses sont sur t un une vous y à"},
    {"german",
     "aber als am an auch auf aus bei das dass dem den der des die du ein eine einem einen einer "
     "eines er es für hat ich im in ist mit nach nicht oder sich sie sind und vom von war wie wir "
     "zu zum zur"},
    {"greek", "από για δεν είναι η θα και με να ο οι που σε στη στην στο τα τη την το τον του των"},
    {"hungarian", "a az azt de egy ez ezt hogy is meg mint nem vagy van volt és"},
    {"indonesian", "adalah akan atau dalam dan dari dengan di ini itu ke pada tidak untuk yang"},
    {"italian",
     "a ad al all alla che con d da dal dei del dell della delle di e ed gli i il in l la le lo ma "
     "nel nell nella non o per si su sul un una uno è"},
    {"norwegian",
     "at av de den det du en er et for fra han har hun i ikke jeg med men og om på seg som til var "
     "vi å"},
    {"portuguese",
     "a ao aos as com da das de do dos e em mas na nas no nos não o os ou para por que se um uma à "
     "é"},
    {"romanian", "a al ca ce cu că de din este la nu o pe pentru sau se să un în şi și"},
    {"russian",
     "а бы в во да же за и из или к как на не но о об он она они от по с со то у что это"},
    {"spanish",
     "a al con de del e el en es la las lo los no o para pero por que se su sus un una y"},
    {"swedish",
     "att av de den det du en ett från för han har hon i inte jag med men och om på sig som till "
     "var vi är"},
}};

}  // namespace

std::string_view StopWordsOf(std::string_view language) {
  for (const StopWords& list : kLists) {
    if (list.language == language) return list.words;
  }
  return {};
}

}  // namespace themis
