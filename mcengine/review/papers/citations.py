"""The citations of the five audited papers, by the ageing class that each one tests for."""

CITATIONS = {
    "NBU(2)": "M. Kayid, L. S. Diab and A. Alzughaibi (2010). Testing NBU(2) class of life distribution "
    "based on goodness of fit approach. Published by King Saud University, online 25 May 2010.",
    "NBUL": "L. S. Diab, M. Kayid and M. A. W. Mahmoud (received December 2008). Moments inequalities for "
    "NBUL distributions with hypotheses testing applications.",
    "UBA": "I. El-Batal, A. Abdel Aziz and O. Dewidar. Testing used better than aged class of life "
    "distributions based on U-statistics.",
    "UBACT": "S. E. Abu-Youssef, B. I. Mohammed and M. E. Bakr. Nonparametric test for UBACT class of life "
    "distribution based on U-statistic. Journal of Advances in Mathematics 11(2).",
    "NBUC(2)": "T. H. M. Abouelmagd and others (2019). A new aging concept derived from the increasing "
    "convex ordering. Communications in Statistics: Theory and Methods 48(12), 2904–2916.",
}
