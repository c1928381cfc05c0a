from emgbio.transforms.features import Features


class Covariance(Features):
    pass
